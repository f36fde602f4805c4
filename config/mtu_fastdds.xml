<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS sends no datagram that IP would fragment at an MTU of 1,500, and still receives any.
     A transport's maxMessageSize would also limit what it receives. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="moma_mtu" is_default_profile="true">
    <rtps>
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.max_message_size</name>
            <value>1452</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
