package dev.fxfs.internal.tests.model;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.backend.XattrName;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.volume.Volume;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** A user of one real directory, who names things by path as the model does. One thread. */
public final class Client {
  /** Small, so that most listings take several calls. */
  private static final int ENTRIES_PER_CALL = 3;

  private static final int PAGES_PER_READ = 64;

  /** The root, under the empty name, and the inode that each handle has a reference to. */
  final SortedMap<String, Long> starts = new TreeMap<>();

  private final Fixture fixture;
  private final Supplier<Backend> backend;
  private final Supplier<Blobs> blobs;
  private final Supplier<Volume> volume;
  private Instant now = Instant.EPOCH;

  /** In a snapshot that was taken beside writers, a long truncate may be unfinished for ever. */
  private boolean caughtAtWork;

  public Client(Fixture fixture, long root) {
    this(
        fixture,
        root,
        fixture::backend,
        fixture::blobs,
        () -> fixture.engine().volume(fixture.volumeName()));
  }

  private Client(
      Fixture fixture,
      long root,
      Supplier<Backend> backend,
      Supplier<Blobs> blobs,
      Supplier<Volume> volume) {
    this.volume = volume;
    this.blobs = blobs;
    this.fixture = fixture;
    this.backend = backend;
    starts.put("", root);
  }

  /** Lets {@code reader} at the directories of {@code clients} in a snapshot taken beside them. */
  public static void visit(List<Client> clients, String snapshot, Consumer<List<Client>> reader) {
    Fixture fixture = clients.get(0).fixture;
    fixture.visit(
        fixture.volumeName(),
        snapshot,
        volume -> {
          List<Client> readers = clients.stream().map(client -> client.readerOf(volume)).toList();
          readers.forEach(client -> client.caughtAtWork = true);
          reader.accept(readers);
        });
  }

  /** The model of this client's directory, which is new. */
  public Model emptyModel() {
    return Model.of(vfs().getAttributes(find("")), fixture.facts());
  }

  public Listing listing() {
    return listing(fixture.facts());
  }

  /** Fails unless the directory is just as {@code model} says. */
  public void verify(Model model) {
    verify(model, listing());
  }

  /** For a directory whose listing is that of {@code model}. */
  public void verifyContents(Model model) {
    model
        .listing()
        .lines()
        .forEach(
            (path, line) -> {
              if (path.equals(line.firstPath())) {
                verifyContent(path, model.find(path));
              }
            });
    new ProjectCharges(volume.get())
        .verify(model.listing(), path -> vfs().getAttributes(find(path)));
    BlobOperations.verifyContents(blobs(), model.blobs);
    model.snapshots.forEach((name, frozen) -> verifyOther(fixture.volumeName(), name, frozen));
    if (model.fork != null) {
      verifyOther(Fixture.FORK, null, model.fork);
    }
    model.forkSnapshots.forEach((name, frozen) -> verifyOther(Fixture.FORK, name, frozen));
    model.copies.forEach((name, frozen) -> verifyOther(BackupOperations.COPY, name, frozen));
    model.copies.values().stream()
        .reduce((older, newer) -> newer)
        .ifPresent(newest -> verifyOther(BackupOperations.COPY, null, newest));
  }

  Fixture fixture() {
    return fixture;
  }

  Blobs blobs() {
    return blobs.get();
  }

  Vfs vfs() {
    return new Vfs(backend.get(), Clock.fixed(now, ZoneOffset.UTC));
  }

  void setTime(Timestamp time) {
    now = Instant.ofEpochSecond(time.seconds(), time.nanos());
  }

  long find(String path) {
    if (Place.isStart(path)) {
      Model.require(starts.containsKey(path), ErrorCode.NOT_FOUND);
      return starts.get(path);
    }
    return forget(lookup(path)).id();
  }

  /** Takes a reference. */
  Inode lookup(String path) {
    Place place = Place.of(path);
    Inode inode = vfs().lookup(find(place.directory()), place.name());
    Model.require(inode != null, ErrorCode.NOT_FOUND);
    return inode;
  }

  Inode forget(Inode inode) {
    vfs().forget(inode.id(), 1);
    return inode;
  }

  byte[] read(long id, long offsetBytes, int length) {
    byte[] bytes = new byte[length];
    // So that a hole which the read leaves alone does not pass for zeros.
    Arrays.fill(bytes, (byte) 0x5a);
    int count = vfs().read(id, offsetBytes, ByteBuffer.wrap(bytes));
    return count == length ? bytes : Arrays.copyOf(bytes, count);
  }

  private Listing listing(Map<String, Object> facts) {
    Listing listing = new Listing(new TreeMap<>(), facts, BlobOperations.listing(blobs()));
    Map<Long, Listing.Line> seen = new HashMap<>();
    starts.forEach((path, id) -> list(path, vfs().getAttributes(id), seen, listing));
    return listing;
  }

  private void verify(Model model, Listing listing) {
    if (!listing.equals(model.listing())) {
      throw new AssertionError(
          "the tree differs from the model:" + listing.differenceFrom(model.listing()));
    }
    verifyContents(model);
  }

  private Client readerOf(Volume other) {
    Backend files = new LocalBackend(other, Duration.ZERO);
    return new Client(fixture, find(""), () -> files, () -> new Blobs(other), () -> other);
  }

  private void verifyOther(String volume, String snapshot, Model frozen) {
    try {
      fixture.visit(
          volume,
          snapshot,
          other -> {
            Client reader = readerOf(other);
            reader.verify(frozen, reader.listing(Map.of()));
          });
    } catch (AssertionError e) {
      throw new AssertionError("in " + volume + "@" + snapshot + ", " + e.getMessage(), e);
    }
  }

  private void list(String path, Inode inode, Map<Long, Listing.Line> seen, Listing into) {
    Listing.Line line =
        seen.computeIfAbsent(
            inode.id(),
            id ->
                new Listing.Line(
                    path,
                    Attributes.of(inode),
                    xattrs(id),
                    new ProjectCharges(volume.get()).projectOf(id)));
    into.lines().put(path, line);
    if (!inode.isDirectory()) {
      return;
    }
    entries(inode.id())
        .forEach(
            (name, entry) -> {
              Inode child = vfs().getAttributes(entry.inode());
              if (child.type() != entry.type()
                  || (child.isDirectory() && child.parent() != inode.id())) {
                throw new AssertionError(entry + " in '" + path + "' leads to " + child);
              }
              list(path + "/" + name, child, seen, into);
            });
  }

  /** Stands for bytes in a result or a message. */
  static String describe(byte[] bytes) {
    return bytes.length + " bytes with the hash " + Checksums.xxh3(bytes, 0, bytes.length);
  }

  private Map<String, String> xattrs(long id) {
    Map<String, String> xattrs = new TreeMap<>();
    for (XattrName name : vfs().listXattrs(id)) {
      xattrs.put(new String(name.toBytes(), UTF_8), describe(vfs().getXattr(id, name)));
    }
    return xattrs;
  }

  /** In the model's order, so that both agree on which of a file's paths is the first. */
  private SortedMap<String, DirectoryEntry> entries(long directory) {
    SortedMap<String, DirectoryEntry> entries = new TreeMap<>();
    List<DirectoryEntry> some;
    long cookie = 0;
    do {
      some = vfs().list(directory, cookie, ENTRIES_PER_CALL);
      for (DirectoryEntry entry : some) {
        if (entries.put(new String(entry.name().toBytes(), UTF_8), entry) != null) {
          throw new AssertionError(entry + " is listed twice");
        }
        cookie = entry.cookie();
      }
    } while (some.size() == ENTRIES_PER_CALL);
    return entries;
  }

  private void verifyContent(String path, Node node) {
    long id = find(path);
    Content content = node.content;
    long allocatedBytes = vfs().getAttributes(id).allocatedBytes();
    if (allocatedBytes < content.reservedBytes()) {
      throw new AssertionError("'" + path + "' has lost space that it reserved");
    }
    if (!caughtAtWork
        && allocatedBytes > content.storedBytes(fixture.compresses() ? Extent.UNIT_BLOCKS : 1)) {
      throw new AssertionError("'" + path + "' takes space for a hole or past its end");
    }
    if (node.type == FileType.SYMLINK) {
      compare(path, 0, vfs().readLink(id), content.read(0, Vfs.MAX_TARGET_BYTES));
      return;
    }
    NavigableSet<Long> pages = content.pagesToCheck();
    while (!pages.isEmpty()) {
      long first = pages.first();
      long end = pages.lower(first + PAGES_PER_READ) + 1;
      long offsetBytes = first * Content.PAGE_BYTES;
      int length = (int) (end - first) * Content.PAGE_BYTES;
      compare(path, offsetBytes, read(id, offsetBytes, length), content.read(offsetBytes, length));
      pages.headSet(end).clear();
    }
  }

  private static void compare(String path, long offsetBytes, byte[] actual, byte[] expected) {
    int wrong = Arrays.mismatch(actual, expected);
    if (wrong >= 0) {
      throw new AssertionError("'" + path + "' has a wrong byte at " + (offsetBytes + wrong));
    }
  }
}
