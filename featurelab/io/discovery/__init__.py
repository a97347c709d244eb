"""Finding a cohort's files: manifests, pairing by name, and subjects."""
