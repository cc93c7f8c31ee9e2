"""Flows with fixed charges: lots over periods, commodities in a network, deliveries from sites."""
