"""Build the manual as a site: sphinx-build -W docs build/site"""

project = "pyomo-sdnbi"
copyright = "2026, the pyomo-sdnbi developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
source_suffix = {".md": "markdown"}
myst_heading_anchors = 3
html_theme = "furo"
html_title = project
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_class_signature = "separated"
autodoc_default_options = {"exclude-members": "__init__, __new__"}
add_module_names = False


def setup(app):
    """Show a solver's ``solve`` without its class, which is private."""
    from sphinx.addnodes import desc_signature

    def drop_classes(app, domain, kind, content):
        for signature in content.parent.findall(desc_signature):
            if signature.get("fullname", "").startswith("_"):
                signature.pop(0)
                signature["_toc_name"] = "solve()"

    app.connect("object-description-transform", drop_classes)
