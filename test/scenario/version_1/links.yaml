neighbors:
  scout: [hauler, spare]
  hauler: relay
  mapper: [relay, spare]
