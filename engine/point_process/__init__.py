"""The marked point process of Benedek, Descombes and Zerubia: its energy, and the births and deaths that lower it."""
