"""How much of the attainable gain each estimator earns in simulation, and how true its forecast is."""
