"""The record of evaluations, under every result, log, table and front."""
