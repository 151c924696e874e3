"""The paper's four formulations as Pyomo models."""
