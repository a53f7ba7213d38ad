<?xml version="1.0" encoding="UTF-8"?>
<!-- A user's project. It is built offline, so its plugins are those that the main build has fetched. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>org.example</groupId>
  <artifactId>consumer</artifactId>
  <version>1</version>

  <properties>
    <maven.compiler.release>17</maven.compiler.release>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.fxfs</groupId>
      <artifactId>fxfs-nio</artifactId>
      <version>${fxfs.version}</version>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <version>3.14.1</version>
      </plugin>
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>exec-maven-plugin</artifactId>
        <version>3.6.4</version>
        <configuration>
          <executable>echo</executable>
          <arguments>
            <classpath/>
          </arguments>
          <outputFile>classpath</outputFile>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
