<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by riverband init-fews. -->
<idMap xmlns="http://www.wldelft.nl/fews" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://www.wldelft.nl/fews https://fewsdocs.deltares.nl/schemas/version1.0/idMap.xsd" version="1.1">
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q05" externalEnsembleMemberIndex="5"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q10" externalEnsembleMemberIndex="10"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q15" externalEnsembleMemberIndex="15"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q20" externalEnsembleMemberIndex="20"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q25" externalEnsembleMemberIndex="25"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q30" externalEnsembleMemberIndex="30"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q35" externalEnsembleMemberIndex="35"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q40" externalEnsembleMemberIndex="40"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q45" externalEnsembleMemberIndex="45"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q50" externalEnsembleMemberIndex="50"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q55" externalEnsembleMemberIndex="55"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q60" externalEnsembleMemberIndex="60"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q65" externalEnsembleMemberIndex="65"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q70" externalEnsembleMemberIndex="70"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q75" externalEnsembleMemberIndex="75"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q80" externalEnsembleMemberIndex="80"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q85" externalEnsembleMemberIndex="85"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q90" externalEnsembleMemberIndex="90"/>
  <parameter internal="Q.fcst" external="Q.fcst" internalEnsemble="riverband" internalEnsembleMemberId="Q95" externalEnsembleMemberIndex="95"/>
  <parameter internal="crest" external="crest" internalEnsemble="riverband" internalEnsembleMemberId="Q10" externalEnsembleMemberIndex="10"/>
  <parameter internal="crest" external="crest" internalEnsemble="riverband" internalEnsembleMemberId="Q50" externalEnsembleMemberIndex="50"/>
  <parameter internal="crest" external="crest" internalEnsemble="riverband" internalEnsembleMemberId="Q90" externalEnsembleMemberIndex="90"/>
  <parameter internal="crest_hours" external="crest_hours" internalEnsemble="riverband" internalEnsembleMemberId="Q10" externalEnsembleMemberIndex="10"/>
  <parameter internal="crest_hours" external="crest_hours" internalEnsemble="riverband" internalEnsembleMemberId="Q50" externalEnsembleMemberIndex="50"/>
  <parameter internal="crest_hours" external="crest_hours" internalEnsemble="riverband" internalEnsembleMemberId="Q90" externalEnsembleMemberIndex="90"/>
  <parameter internal="exceedance" external="exceedance_watch" internalQualifier1="watch"/>
  <parameter internal="exceedance" external="exceedance_record" internalQualifier1="record"/>
  <parameter internal="exceedance" external="exceedance_dike" internalQualifier1="dike"/>
  <parameter internal="crossing" external="crossing_watch" internalQualifier1="watch"/>
  <parameter internal="crossing" external="crossing_record" internalQualifier1="record"/>
  <parameter internal="crossing" external="crossing_dike" internalQualifier1="dike"/>
  <parameter internal="raw_lowered" external="raw_lowered_watch" internalQualifier1="watch"/>
  <parameter internal="raw_lowered" external="raw_lowered_record" internalQualifier1="record"/>
  <parameter internal="raw_lowered" external="raw_lowered_dike" internalQualifier1="dike"/>
  <parameter internal="status" external="status"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="0" externalEnsembleMemberIndex="0"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="1" externalEnsembleMemberIndex="1"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="2" externalEnsembleMemberIndex="2"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="3" externalEnsembleMemberIndex="3"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="4" externalEnsembleMemberIndex="4"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="5" externalEnsembleMemberIndex="5"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="6" externalEnsembleMemberIndex="6"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="7" externalEnsembleMemberIndex="7"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="8" externalEnsembleMemberIndex="8"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="9" externalEnsembleMemberIndex="9"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="10" externalEnsembleMemberIndex="10"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="11" externalEnsembleMemberIndex="11"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="12" externalEnsembleMemberIndex="12"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="13" externalEnsembleMemberIndex="13"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="14" externalEnsembleMemberIndex="14"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="15" externalEnsembleMemberIndex="15"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="16" externalEnsembleMemberIndex="16"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="17" externalEnsembleMemberIndex="17"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="18" externalEnsembleMemberIndex="18"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="19" externalEnsembleMemberIndex="19"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="20" externalEnsembleMemberIndex="20"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="21" externalEnsembleMemberIndex="21"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="22" externalEnsembleMemberIndex="22"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="23" externalEnsembleMemberIndex="23"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="24" externalEnsembleMemberIndex="24"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="25" externalEnsembleMemberIndex="25"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="26" externalEnsembleMemberIndex="26"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="27" externalEnsembleMemberIndex="27"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="28" externalEnsembleMemberIndex="28"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="29" externalEnsembleMemberIndex="29"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="30" externalEnsembleMemberIndex="30"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="31" externalEnsembleMemberIndex="31"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="32" externalEnsembleMemberIndex="32"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="33" externalEnsembleMemberIndex="33"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="34" externalEnsembleMemberIndex="34"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="35" externalEnsembleMemberIndex="35"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="36" externalEnsembleMemberIndex="36"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="37" externalEnsembleMemberIndex="37"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="38" externalEnsembleMemberIndex="38"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="39" externalEnsembleMemberIndex="39"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="40" externalEnsembleMemberIndex="40"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="41" externalEnsembleMemberIndex="41"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="42" externalEnsembleMemberIndex="42"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="43" externalEnsembleMemberIndex="43"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="44" externalEnsembleMemberIndex="44"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="45" externalEnsembleMemberIndex="45"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="46" externalEnsembleMemberIndex="46"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="47" externalEnsembleMemberIndex="47"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="48" externalEnsembleMemberIndex="48"/>
  <parameter internal="Q.fcst" external="Q.fcst_riverband_traces" internalEnsemble="riverband_traces" internalEnsembleMemberIndex="49" externalEnsembleMemberIndex="49"/>
  <parameter internal="exceedance_alert" external="exceedance_alert_watch" internalQualifier1="watch"/>
  <parameter internal="exceedance_alert" external="exceedance_alert_record" internalQualifier1="record"/>
  <parameter internal="exceedance_alert" external="exceedance_alert_dike" internalQualifier1="dike"/>
  <parameter internal="raw_lowered_alert" external="raw_lowered_alert_watch" internalQualifier1="watch"/>
  <parameter internal="raw_lowered_alert" external="raw_lowered_alert_record" internalQualifier1="record"/>
  <parameter internal="raw_lowered_alert" external="raw_lowered_alert_dike" internalQualifier1="dike"/>
  <parameter internal="status_alert" external="status_alert"/>
  <location internal="DEMO" external="DEMO"/>
  <enableOneToOneMapping/>
</idMap>
