"""Long projections and balanced growth."""
