<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by riverband init-fews. -->
<thresholdGroups xmlns="http://www.wldelft.nl/fews" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://www.wldelft.nl/fews https://fewsdocs.deltares.nl/schemas/version1.0/thresholds.xsd">
  <thresholdGroup id="Riverband" name="Riverband">
    <defaultThreshold shortName="No alert"/>
    <levelThreshold id="Riverband_Status2" name="Wider band: input is missing, stale or suspect">
      <upWarningLevelId>Riverband_Status2</upWarningLevelId>
    </levelThreshold>
    <levelThreshold id="Riverband_Status3" name="No band: the raw forecast">
      <upWarningLevelId>Riverband_Status3</upWarningLevelId>
    </levelThreshold>
    <levelThreshold id="Riverband_Status4" name="No forecast: this is no all-clear">
      <upWarningLevelId>Riverband_Status4</upWarningLevelId>
    </levelThreshold>
    <levelThreshold id="Riverband_RawAlertLowered" name="The raw forecast passes a threshold, at a low chance">
      <upWarningLevelId>Riverband_RawAlertLowered</upWarningLevelId>
    </levelThreshold>
    <levelThreshold id="Riverband_Chance_watch" name="watch: chance of 0.2 or more">
      <upWarningLevelId>Riverband_Chance_watch</upWarningLevelId>
    </levelThreshold>
    <levelThreshold id="Riverband_Chance_record" name="record: chance of 0.2 or more">
      <upWarningLevelId>Riverband_Chance_record</upWarningLevelId>
    </levelThreshold>
    <levelThreshold id="Riverband_Chance_dike" name="dike: chance of 0.2 or more">
      <upWarningLevelId>Riverband_Chance_dike</upWarningLevelId>
    </levelThreshold>
  </thresholdGroup>
</thresholdGroups>
