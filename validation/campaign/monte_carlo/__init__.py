"""Random samples of a schedule: drawn, screened, confirmed in ANDES and counted."""
