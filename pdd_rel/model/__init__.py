"""What the user describes: components, logic, networks, phases and missions. Immutable, checked on creation."""
