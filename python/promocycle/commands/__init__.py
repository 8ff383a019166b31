"""What each command does, one module for each verb. `cli` holds their options and printing."""
