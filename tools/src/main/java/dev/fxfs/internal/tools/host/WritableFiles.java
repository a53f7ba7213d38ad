package dev.fxfs.internal.tools.host;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Finds the files of a mount that can have dirty pages in the kernel, as far as {@code /proc} shows
 * them to this process. The kernel writes a file back when it is unmapped or closed, so these are
 * the files with a shared mapping and, under {@code writeback_cache}, those open for writing.
 */
final class WritableFiles {
  private static final Pattern OPEN_TO_WRITE =
      Pattern.compile("flags:\\s+[0-7]*[12]\\nmnt_id:\\s+(\\d+)");

  private final String deviceNumber;
  private final String deviceInHex;
  private final boolean writebackCache;

  /** A line of {@code maps}: start-end, permissions, offset, device in hex, inode, path. */
  private final Pattern sharedMapping;

  /** {@code deviceNumber} is as the mount table shows it. */
  WritableFiles(String deviceNumber, boolean writebackCache) {
    this.deviceNumber = deviceNumber;
    this.writebackCache = writebackCache;
    String[] parts = deviceNumber.split(":", -1);
    this.deviceInHex = "%02x:%02x".formatted(Integer.valueOf(parts[0]), Integer.valueOf(parts[1]));
    this.sharedMapping = Pattern.compile("0*(\\w+)-0*(\\w+) ...s \\w+ " + deviceInHex + " (\\d+) ");
  }

  /** A path to each. Nothing on the mount is touched. */
  List<String> list() {
    List<String> files = new ArrayList<>();
    Set<String> mappedInodes = new HashSet<>();
    for (ProcessHandle each : ProcessHandle.allProcesses().toList()) {
      Path process = Path.of("/proc/" + each.pid());
      addMapped(process, mappedInodes, files);
      if (writebackCache) {
        addOpen(process, files);
      }
    }
    return files;
  }

  private void addMapped(Path process, Set<String> inodes, List<String> files) {
    String maps = KernelFiles.read(process.resolve("maps")).orElse("");
    if (!maps.contains(deviceInHex)) {
      return;
    }
    for (String line : maps.lines().toList()) {
      Matcher mapping = sharedMapping.matcher(line);
      if (mapping.lookingAt() && !inodes.contains(mapping.group(3))) {
        Path link = process.resolve("map_files/" + mapping.group(1) + "-" + mapping.group(2));
        try {
          // Only root may follow this link.
          files.add((User.current().isRoot() ? link : Files.readSymbolicLink(link)).toString());
          inodes.add(mapping.group(3));
        } catch (IOException unmappedMeanwhile) {
          // Unmapping it has written it back.
        }
      }
    }
  }

  private void addOpen(Path process, List<String> files) {
    // The process may see the mount in several places, and in a namespace of its own.
    Set<String> mountIds = new HashSet<>();
    for (String line : KernelFiles.read(process.resolve("mountinfo")).orElse("").lines().toList()) {
      String[] fields = line.split(" ", 4);
      if (fields.length == 4 && fields[2].equals(deviceNumber)) {
        mountIds.add(fields[0]);
      }
    }
    String[] descriptors = mountIds.isEmpty() ? null : process.resolve("fdinfo").toFile().list();
    for (String descriptor : descriptors == null ? new String[0] : descriptors) {
      Matcher open =
          OPEN_TO_WRITE.matcher(
              KernelFiles.read(process.resolve("fdinfo/" + descriptor)).orElse(""));
      if (open.find() && mountIds.contains(open.group(1))) {
        files.add(process.resolve("fd/" + descriptor).toString());
      }
    }
  }
}
