"""The searches: minimisation in objective space, with no knowledge of Pyomo. Private."""
