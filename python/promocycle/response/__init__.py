"""The response model q(x, v) = σ(α(x) + (v − v₀) β(x)): fitting it, checking it and scoring with it."""
