"""Objectives, variables and scalarisations of a Pyomo model. Private."""
