<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.fxfs</groupId>
    <artifactId>fxfs-parent</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>fxfs-nio</artifactId>
  <description>The Java library: a java.nio.file provider, volumes and snapshots.</description>

  <properties>
    <!-- No package is opened, since the library's users need no JVM flags. -->
    <argLine>-Xmx1g</argLine>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.fxfs</groupId>
      <artifactId>fxfs-posix</artifactId>
    </dependency>
    <dependency>
      <groupId>dev.fxfs</groupId>
      <artifactId>fxfs-fsck</artifactId>
      <exclusions>
        <!-- It needs JVM flags, so the library's check has the JDK map its tables. -->
        <exclusion>
          <groupId>net.openhft</groupId>
          <artifactId>chronicle-bytes</artifactId>
        </exclusion>
      </exclusions>
    </dependency>
    <dependency>
      <groupId>com.h2database</groupId>
      <artifactId>h2</artifactId>
      <version>2.3.232</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.eclipse.jgit</groupId>
      <artifactId>org.eclipse.jgit</artifactId>
      <version>7.8.0.202609011348-r</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.apache.lucene</groupId>
      <artifactId>lucene-core</artifactId>
      <!-- The last line that runs on JDK 17. -->
      <version>9.12.3</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.google.guava</groupId>
      <artifactId>guava</artifactId>
      <version>33.7.2-jre</version>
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
        <configuration>
          <archive>
            <manifestEntries>
              <Automatic-Module-Name>dev.fxfs</Automatic-Module-Name>
            </manifestEntries>
          </archive>
        </configuration>
      </plugin>
      <!-- The public package alone. No other module has an API. -->
      <plugin>
        <artifactId>maven-javadoc-plugin</artifactId>
        <version>3.12.0</version>
        <configuration>
          <sourceFileIncludes>
            <sourceFileInclude>dev/fxfs/*.java</sourceFileInclude>
          </sourceFileIncludes>
          <doctitle>Fxfs ${project.version}</doctitle>
          <windowtitle>Fxfs ${project.version}</windowtitle>
          <bottom>Licensed under Apache-2.0.</bottom>
          <doclint>all,-missing</doclint>
          <detectOfflineLinks>false</detectOfflineLinks>
          <quiet>true</quiet>
          <additionalJOption>-J-XX:TieredStopAtLevel=1</additionalJOption>
        </configuration>
        <executions>
          <execution>
            <phase>pre-integration-test</phase>
            <goals>
              <goal>jar</goal>
            </goals>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
