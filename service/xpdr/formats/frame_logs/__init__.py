"""What receivers and radars record, each kind read as frames or plots."""
