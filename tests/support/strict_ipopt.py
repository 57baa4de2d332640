"""POUNCE, behind the habits of an Ipopt older than 3.14. Run it as an executable named ipopt.

Like that Ipopt, it exits on a keyword that is not on its short list, and reads the rest from a
file. Each call adds the options that it was given to ``calls.jsonl`` beside the executable.
"""

import json
import os
import sys
from pathlib import Path

#: Those in Ipopt 3.13's AmplTNLP.cpp that a caller might want.
KEYWORDS = """acceptable_compl_inf_tol acceptable_constr_viol_tol acceptable_dual_inf_tol
acceptable_tol alpha_for_y bound_frac bound_mult_init_val bound_push bound_relax_factor
compl_inf_tol constr_viol_tol dual_inf_tol halt_on_ampl_error linear_solver max_cpu_time max_iter
min_refinement_steps mu_init mu_strategy nlp_scaling_method option_file_name print_level tol
warm_start_bound_push warm_start_init_point warm_start_mult_bound_push"""
#: Not even a file may hold these.
NEWER = {"max_wall_time", "no_such_option"}


def main(pounce, folder):
    if "-AMPL" not in sys.argv:
        return print("Ipopt 3.13.2 (Linux x86_64), ASL(20190605)")
    options = dict(word.split("=", 1) for word in sys.argv[3:])
    for keyword in options.keys() - KEYWORDS.split():
        sys.exit(f'Unknown keyword "{keyword}"')
    path = Path(options.pop("option_file_name", "ipopt.opt"))
    if path.exists():
        options = dict(line.split() for line in path.read_text().splitlines()) | options
    for keyword in options.keys() & NEWER:
        sys.exit(f'Read Option: "{keyword}". It is not a valid option.')
    with open(Path(folder) / "calls.jsonl", "a") as stream:
        stream.write(json.dumps(options) + "\n")
    os.environ.pop("ipopt_options", None)
    return os.execv(pounce, [pounce, *sys.argv[1:3], *map("=".join, options.items())])
