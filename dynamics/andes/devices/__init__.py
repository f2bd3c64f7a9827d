"""The kinds of equipment in an ANDES run."""
