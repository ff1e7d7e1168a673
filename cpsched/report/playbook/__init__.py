"""A playbook for people: its page with the cards, its workbook and the terminal's summary."""
