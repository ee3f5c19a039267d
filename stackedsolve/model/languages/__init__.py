"""One reader for each model language, all on one expression grammar. Each gives a Definition."""
