"""PyPSA's networks, as netCDF or a CSV folder: read as a case, and copied with a schedule as their results."""
