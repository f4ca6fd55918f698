"""Where changes lie, by parcel and address, and which have a permit."""
