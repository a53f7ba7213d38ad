<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.fxfs</groupId>
    <artifactId>fxfs-parent</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>fxfs-tests</artifactId>
  <description>Tests of the whole: models, crashes, real mounts and the module map. Not shipped.</description>

  <properties>
    <maven.install.skip>true</maven.install.skip>
    <maven.source.skip>true</maven.source.skip>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.fxfs</groupId>
      <artifactId>fxfs-tools</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.fxfs</groupId>
      <artifactId>fxfs-device</artifactId>
      <type>test-jar</type>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.fxfs</groupId>
      <artifactId>fxfs-s3</artifactId>
      <type>test-jar</type>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.fxfs</groupId>
      <artifactId>fxfs-nio</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.fxfs</groupId>
      <artifactId>fxfs-cluster</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.fxfs</groupId>
      <artifactId>fxfs-cluster</artifactId>
      <type>test-jar</type>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.code-intelligence</groupId>
      <artifactId>jazzer</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.tngtech.archunit</groupId>
      <artifactId>archunit</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.tikv</groupId>
      <artifactId>tikv-client-java</artifactId>
    </dependency>
  </dependencies>

  <profiles>
    <!-- For tools/check's quick run: the module map, the stored formats and a short crash run. -->
    <profile>
      <id>quick</id>
      <properties>
        <fxfs.tests>**/LayeringTest.java,**/GoldenImageTest.java,**/crash/CrashTest.java</fxfs.tests>
      </properties>
    </profile>
  </profiles>
</project>
