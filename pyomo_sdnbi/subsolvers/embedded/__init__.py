"""IPOPT and Bonmin in process, through CasADi. Private."""
