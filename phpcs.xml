<?xml version="1.0"?>
<ruleset name="Wardkey">
  <file>bench</file>
  <file>examples/crm/berths</file>
  <file>verifiers/php</file>
  <arg name="extensions" value="php"/>
  <rule ref="PSR12"/>
  <rule ref="Generic.PHP.Syntax"/>
  <rule ref="Generic.Files.LineLength">
    <properties><property name="lineLimit" value="130"/></properties>
  </rule>
</ruleset>
