"""The levelling stage: a network is adjusted in geopotential numbers."""
