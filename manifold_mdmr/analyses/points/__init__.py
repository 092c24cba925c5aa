"""What users call on points and geometries alone, with no predictors."""
