"""The judges of recorded buses and of recorded frames."""
