"""The synchronous units: their records, their models in ANDES, and their rotors."""
