"""Where subproblems are solved: in this process, or by workers. Private."""
