<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.fxfs</groupId>
    <artifactId>fxfs-parent</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>fxfs-s3</artifactId>
  <description>An S3 client, and a block device that is stored in objects.</description>

  <dependencies>
    <dependency>
      <groupId>dev.fxfs</groupId>
      <artifactId>fxfs-device</artifactId>
    </dependency>
    <dependency>
      <groupId>dev.fxfs</groupId>
      <artifactId>fxfs-device</artifactId>
      <type>test-jar</type>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.github.davidmoten</groupId>
      <artifactId>aws-lightweight-client-java</artifactId>
    </dependency>
    <dependency>
      <groupId>dev.fxfs</groupId>
      <artifactId>fxfs-posix</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.fxfs</groupId>
      <artifactId>fxfs-fsck</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <executions>
          <!-- The servers and the storage that tests run on, for the other modules. -->
          <execution>
            <goals>
              <goal>test-jar</goal>
            </goals>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
