"""What users do with a solved model: scenarios, multipliers, decompositions, sensitivities and batches."""
