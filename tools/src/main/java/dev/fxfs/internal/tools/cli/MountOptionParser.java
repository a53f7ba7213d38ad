package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.fuse.linux.ShownOwner;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.tools.host.ClusterEndpoint;
import dev.fxfs.internal.tools.host.DiscardMode;
import dev.fxfs.internal.tools.host.Driver;
import dev.fxfs.internal.tools.host.MountOptions;
import dev.fxfs.internal.tools.host.ReplicaAddress;
import dev.fxfs.internal.tools.host.User;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.TypeConversionException;

/** Reads what follows {@code -o}. A later option overrides an earlier one. */
final class MountOptionParser {
  private static final Set<String> GENERIC_FLAGS =
      wordsOf(
          "suid nosuid dev nodev exec noexec atime noatime diratime nodiratime"
              + " relatime norelatime strictatime nostrictatime lazytime nolazytime async");

  /** These are meant for mount(8) and systemd, which still pass them on. */
  private static final Set<String> IGNORED =
      wordsOf("defaults auto noauto nofail _netdev user users nouser owner group comment");

  private static final Set<String> DEVICE_ONLY =
      wordsOf("volume snapshot key_file discard writeback_cache commit cache replicate uid gid");

  private static final long MIN_CACHE_BYTES = 1 << 20;
  private static final long MAX_COMMIT_SECONDS = 86_400;

  /** The next number is -1 to the kernel, and means no id. */
  private static final long MAX_ID = 0xffff_fffeL;

  /** The options, and the one that only the command itself needs. */
  record ForDevice(MountOptions options, @Nullable Path keyFile) {}

  /** How to mount a shared file system. */
  record ForCluster(ClusterEndpoint cluster, CachePolicy consistency, MountOptions options) {}

  private MountOptionParser() {}

  /** Throws {@link TypeConversionException} for an option that would not be honoured. */
  static MountOptions parse(List<String> lists, User user) {
    return parse(lists, user, /* sloppy= */ false, new ClusterOptions()).options();
  }

  /**
   * The same, but adds the TLS options in the lists to {@code tls}. If {@code sloppy}, unknown
   * options are ignored, as {@code mount -s} asks.
   */
  static ForDevice parse(List<String> lists, User user, boolean sloppy, ClusterOptions tls) {
    List<String> options = split(lists);
    if (options.stream().anyMatch(option -> nameOf(option).equals("consistency"))) {
      throw new TypeConversionException("consistency= applies only to a shared file system's URL");
    }
    ReplicaAddress replica = takeReplica(options, tls);
    ForDevice parsed = parseLocal(options, user, sloppy, replica);
    if (replica != null && !parsed.options().writes()) {
      throw new TypeConversionException("replicate= goes with neither ro nor snapshot=");
    }
    return parsed;
  }

  /** The same for a URL in place of a device. */
  static ForCluster parseShared(
      String url, List<String> lists, User user, boolean sloppy, ClusterOptions tls) {
    CachePolicy consistency = CachePolicy.STRICT;
    List<String> others = new ArrayList<>();
    for (String option : split(lists)) {
      String name = nameOf(option);
      ClusterBackend.refuse("mount option '" + name + "'", DEVICE_ONLY.contains(name));
      if (name.equals("consistency")) {
        consistency = consistency(valueOf(option));
      } else if (!takeTls(option, tls)) {
        others.add(option);
      }
    }
    MountOptions options = parseLocal(others, user, sloppy, null).options();
    ClusterBackend.refuse("the jnr-fuse driver", options.driver() != Driver.KERNEL);
    return new ForCluster(tls.cluster(url), consistency, options);
  }

  private static CachePolicy consistency(String value) {
    return switch (value) {
      case "strict" -> CachePolicy.STRICT;
      case "close-to-open" -> CachePolicy.CLOSE_TO_OPEN;
      default ->
          throw new TypeConversionException(
              "consistency= is strict or close-to-open, not '" + value + "'");
    };
  }

  private static List<String> split(List<String> lists) {
    List<String> options = new ArrayList<>();
    lists.forEach(list -> MountOptionList.split(list).forEach(each -> options.add(each.strip())));
    return options;
  }

  private static boolean takeTls(String option, ClusterOptions tls) {
    String name = nameOf(option);
    return tls.takeMountOption(name, () -> Path.of(required(name, valueOf(option))));
  }

  /** Removes the options that concern a replica. */
  private static @Nullable ReplicaAddress takeReplica(List<String> options, ClusterOptions tls) {
    String url = null;
    for (Iterator<String> each = options.iterator(); each.hasNext(); ) {
      String option = each.next();
      String name = nameOf(option);
      if (name.equals("replicate")) {
        url = required(name, valueOf(option));
        each.remove();
      } else if (takeTls(option, tls)) {
        each.remove();
      }
    }
    if (url == null && !tls.isEmpty()) {
      throw new TypeConversionException("the TLS options need a cluster, as in replicate=URL");
    }
    return url == null ? null : tls.replica(url, /* keepGoing= */ false);
  }

  /** Removes the options with this name, and returns the number that the last one gives. */
  private static @Nullable Integer takeId(List<String> options, String name) {
    Integer id = null;
    for (String option : options) {
      if (nameOf(option).equals(name)) {
        String value = valueOf(option);
        if (!value.matches("\\d{1,10}") || Long.parseLong(value) > MAX_ID) {
          throw new TypeConversionException(
              name + "= takes a number from 0 to " + MAX_ID + ", not '" + value + "'");
        }
        id = Integer.parseUnsignedInt(value);
      }
    }
    options.removeIf(option -> nameOf(option).equals(name));
    return id;
  }

  private static String nameOf(String option) {
    return option.split("=", 2)[0];
  }

  private static String valueOf(String option) {
    return option.substring(Math.min(option.length(), nameOf(option).length() + 1));
  }

  private static ForDevice parseLocal(
      List<String> options, User user, boolean sloppy, @Nullable ReplicaAddress replica) {
    ShownOwner owner = new ShownOwner(takeId(options, "uid"), takeId(options, "gid"));
    if (!owner.equals(ShownOwner.STORED)) {
      // Anyone's set-id program would run as that owner, and every device node would be theirs.
      options.addAll(List.of("nosuid", "nodev"));
    }
    String volume = Admin.DEFAULT_VOLUME;
    String snapshot = null;
    Path keyFile = null;
    Driver driver = Driver.KERNEL;
    boolean readOnly = false;
    boolean allowOther = user.isRoot();
    DiscardMode discarding = DiscardMode.DEFAULT;
    boolean writebackCache = false;
    List<String> genericFlags = new ArrayList<>();
    Long commitMillis = null;
    Long cacheBytes = null;
    for (String option : options) {
      String name = nameOf(option);
      String value = valueOf(option);
      if (option.equals("ro") || option.equals("rw")) {
        readOnly = option.equals("ro");
      } else if (option.equals("allow_other")) {
        allowOther = true;
      } else if (option.equals("discard") || option.equals("nodiscard")) {
        discarding = option.equals("discard") ? DiscardMode.ON : DiscardMode.OFF;
      } else if (option.equals("writeback_cache")) {
        writebackCache = true;
      } else if (name.equals("volume")) {
        volume = required(name, value);
      } else if (name.equals("snapshot")) {
        snapshot = required(name, value);
      } else if (name.equals("key_file")) {
        keyFile = Path.of(required(name, value));
      } else if (name.equals("driver")) {
        driver = driver(value);
      } else if (name.equals("commit")) {
        commitMillis = commitMillis(value);
      } else if (name.equals("cache")) {
        cacheBytes = cacheBytes(value);
      } else if (GENERIC_FLAGS.contains(option)) {
        genericFlags.add(option);
      } else {
        requireIgnorable(option, sloppy);
      }
    }
    if (writebackCache && driver == Driver.JNR_FUSE) {
      throw new TypeConversionException("writeback_cache needs the kernel driver");
    }
    return new ForDevice(
        new MountOptions(
            volume,
            snapshot,
            driver,
            readOnly,
            allowOther,
            discarding,
            writebackCache,
            owner,
            genericFlags,
            replica,
            commitMillis,
            cacheBytes),
        keyFile);
  }

  private static void requireIgnorable(String option, boolean sloppy) {
    String name = nameOf(option);
    if (option.equals("remount")) {
      throw new TypeConversionException("remount goes through mount(8): mount -o remount,ro DIR");
    }
    boolean ignored =
        name.isEmpty() || IGNORED.contains(name) || name.regionMatches(true, 0, "x-", 0, 2);
    if (!sloppy && !ignored) {
      throw new TypeConversionException(
          "mount option '" + withoutSecret(option) + "' is not supported");
    }
  }

  /** Other file systems take a password as an option, and the refusal may go to a log. */
  private static String withoutSecret(String option) {
    return option.replaceFirst("(?is)^([^=]*(?:pass|key)[^=]*=).*", "$1...");
  }

  private static String required(String name, String value) {
    if (value.isEmpty()) {
      throw new TypeConversionException(name + "= needs a value");
    }
    return value;
  }

  static Driver driver(String name) {
    for (Driver driver : Driver.values()) {
      if (driver.spelling().equals(name)) {
        return driver;
      }
    }
    throw new TypeConversionException("the driver is kernel or jnr-fuse, not '" + name + "'");
  }

  private static long commitMillis(String seconds) {
    if (seconds.matches("\\d{1,9}(\\.\\d{1,3})?")) {
      long millis = new BigDecimal(seconds).movePointRight(3).longValueExact();
      if (millis > 0 && millis <= MAX_COMMIT_SECONDS * 1000) {
        return millis;
      }
    }
    throw new TypeConversionException(
        "commit= takes seconds, above 0 and up to "
            + MAX_COMMIT_SECONDS
            + ", not '"
            + seconds
            + "'");
  }

  private static long cacheBytes(String size) {
    long bytes = Sizes.parse(size);
    // The rest of the heap is for memtables and buffers.
    long maxBytes = Runtime.getRuntime().maxMemory() / 2;
    if (bytes < MIN_CACHE_BYTES || bytes > maxBytes) {
      throw new TypeConversionException(
          "cache= takes from 1 MiB to half of the Java heap, here " + Sizes.format(maxBytes));
    }
    return bytes;
  }

  private static Set<String> wordsOf(String text) {
    return Set.of(text.split(" ", -1));
  }
}
