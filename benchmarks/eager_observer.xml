<?xml version="1.0" encoding="UTF-8"?>
<!-- A new node often misses an older one until its next announcement, by default 3 s later.
     That would count as the new node's start-up. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="eager" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <leaseAnnouncement><sec>0</sec><nanosec>100000000</nanosec></leaseAnnouncement>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
