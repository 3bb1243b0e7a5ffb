"""The companion models as mixed-integer programs: binary locations and continuous flows."""
