def read_recording():
    pass
