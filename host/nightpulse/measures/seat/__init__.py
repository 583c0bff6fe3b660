"""An air pack as breathing and trunk pulse, apart from the seat's vibration."""
