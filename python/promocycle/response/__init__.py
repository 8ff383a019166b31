"""What each offer brings from each customer: fitting the model, checking it and scoring with it."""
