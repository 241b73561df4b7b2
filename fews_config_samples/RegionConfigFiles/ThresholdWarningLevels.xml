<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by riverband init-fews. -->
<thresholdWarningLevels xmlns="http://www.wldelft.nl/fews" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://www.wldelft.nl/fews https://fewsdocs.deltares.nl/schemas/version1.0/thresholdWarningLevels.xsd">
  <missingDataThreshold id="Riverband_NoData" name="No data">
    <color>808080</color>
    <iconName>riverband_808080.png</iconName>
    <historicOverlayIconName>riverband_808080_corner.png</historicOverlayIconName>
    <forecastOverlayIconName>riverband_808080_corner.png</forecastOverlayIconName>
  </missingDataThreshold>
  <thresholdWarningLevel id="Riverband_Clear" name="No alert">
    <color>2CA02C</color>
    <iconName>riverband_2ca02c.png</iconName>
    <historicOverlayIconName>riverband_2ca02c_corner.png</historicOverlayIconName>
    <forecastOverlayIconName>riverband_2ca02c_corner.png</forecastOverlayIconName>
  </thresholdWarningLevel>
  <thresholdWarningLevel id="Riverband_Status2" name="Wider band: input is missing, stale or suspect">
    <color>6BAED6</color>
    <iconName>riverband_6baed6.png</iconName>
    <historicOverlayIconName>riverband_6baed6_corner.png</historicOverlayIconName>
    <forecastOverlayIconName>riverband_6baed6_corner.png</forecastOverlayIconName>
  </thresholdWarningLevel>
  <thresholdWarningLevel id="Riverband_Status3" name="No band: the raw forecast">
    <color>2166AC</color>
    <iconName>riverband_2166ac.png</iconName>
    <historicOverlayIconName>riverband_2166ac_corner.png</historicOverlayIconName>
    <forecastOverlayIconName>riverband_2166ac_corner.png</forecastOverlayIconName>
  </thresholdWarningLevel>
  <thresholdWarningLevel id="Riverband_Status4" name="No forecast: this is no all-clear">
    <color>252525</color>
    <iconName>riverband_252525.png</iconName>
    <historicOverlayIconName>riverband_252525_corner.png</historicOverlayIconName>
    <forecastOverlayIconName>riverband_252525_corner.png</forecastOverlayIconName>
  </thresholdWarningLevel>
  <thresholdWarningLevel id="Riverband_RawAlertLowered" name="The raw forecast passes a threshold, at a low chance">
    <color>9E7BC4</color>
    <iconName>riverband_9e7bc4.png</iconName>
    <historicOverlayIconName>riverband_9e7bc4_corner.png</historicOverlayIconName>
    <forecastOverlayIconName>riverband_9e7bc4_corner.png</forecastOverlayIconName>
  </thresholdWarningLevel>
  <thresholdWarningLevel id="Riverband_Chance_watch" name="watch: chance of 0.2 or more">
    <color>FFD21F</color>
    <iconName>riverband_ffd21f.png</iconName>
    <historicOverlayIconName>riverband_ffd21f_corner.png</historicOverlayIconName>
    <forecastOverlayIconName>riverband_ffd21f_corner.png</forecastOverlayIconName>
  </thresholdWarningLevel>
  <thresholdWarningLevel id="Riverband_Chance_record" name="record: chance of 0.2 or more">
    <color>FF8C00</color>
    <iconName>riverband_ff8c00.png</iconName>
    <historicOverlayIconName>riverband_ff8c00_corner.png</historicOverlayIconName>
    <forecastOverlayIconName>riverband_ff8c00_corner.png</forecastOverlayIconName>
  </thresholdWarningLevel>
  <thresholdWarningLevel id="Riverband_Chance_dike" name="dike: chance of 0.2 or more">
    <color>E31A1C</color>
    <iconName>riverband_e31a1c.png</iconName>
    <historicOverlayIconName>riverband_e31a1c_corner.png</historicOverlayIconName>
    <forecastOverlayIconName>riverband_e31a1c_corner.png</forecastOverlayIconName>
  </thresholdWarningLevel>
</thresholdWarningLevels>
