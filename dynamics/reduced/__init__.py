"""The models that lump each area on one bus: SFR and single-bus."""
