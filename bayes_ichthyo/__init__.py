"""Egg production and spawning biomass from ichthyoplankton surveys."""
