<?xml version="1.0" encoding="UTF-8"?>
<!-- Cyclone DDS sends no datagram that IP would fragment at an MTU of 1,500, and still receives any. -->
<CycloneDDS xmlns="https://cdds.io/config">
  <Domain>
    <General>
      <MaxMessageSize>1452 B</MaxMessageSize>
      <MaxRexmitMessageSize>1452 B</MaxRexmitMessageSize>
      <FragmentSize>1280 B</FragmentSize>
    </General>
  </Domain>
</CycloneDDS>
