"""What both process studies show of their fronts."""


def report(model, result, variables, picture):
    """Print the designs, save the plot, and leave the knee in the model.

    ``variables`` maps a title to each variable that is worth a column.
    """
    table = result.to_dataframe(variables)
    table.columns = [*result.objective_labels, *variables]
    print(result)
    print(table.to_string(float_format="{:.3f}".format))

    knee = result.knee()
    result.plot(chosen=knee).figure.savefig(picture, dpi=150)
    print(f"Saved {picture}.")

    result.load_into(model, knee)
    print(f"The knee is design {result.points.index(knee)}:")
    for label, value in zip(result.objective_labels, knee.objectives, strict=True):
        print(f"  {label} = {value:.2f}")
