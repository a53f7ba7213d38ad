package dev.fxfs.internal.nio;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.Image;
import dev.fxfs.MemoryImage;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Arrays;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import org.h2.store.fs.FilePath;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A database, which locks its file, writes within it, truncates it and recovers from crashes. */
class H2Test {
  private static final int ROWS_PER_COMMIT = 10;

  @BeforeAll
  static void register() {
    FilePath.register(new H2FilePath());
  }

  /** With no delay, each commit writes to the file. It forces only when it is asked to. */
  private static Connection connect(FileSystem fs) throws SQLException {
    return DriverManager.getConnection(
        "jdbc:h2:" + fs.getPath("/db/shop").toUri() + ";WRITE_DELAY=0");
  }

  private static void execute(Connection db, String sql) throws SQLException {
    try (Statement statement = db.createStatement()) {
      statement.execute(sql);
    }
  }

  private static void insert(Connection db, int fromRow, int toRow) throws SQLException {
    db.setAutoCommit(false);
    try (PreparedStatement insert = db.prepareStatement("insert into item values (?, ?)")) {
      for (int row = fromRow; row < toRow; row++) {
        insert.setInt(1, row);
        insert.setBytes(2, OnImage.noise(30_000, row));
        insert.execute();
        if ((row + 1) % ROWS_PER_COMMIT == 0) {
          db.commit();
        }
      }
    }
  }

  private static int verifiedRows(FileSystem fs) throws SQLException {
    try (Connection db = connect(fs);
        Statement statement = db.createStatement();
        ResultSet rows = statement.executeQuery("select id, data from item order by id")) {
      int count = 0;
      for (; rows.next(); count++) {
        assertThat(rows.getInt(1)).isEqualTo(count);
        assertThat(Arrays.equals(rows.getBytes(2), OnImage.noise(30_000, count))).isTrue();
      }
      return count;
    }
  }

  @Test
  void outgrowsItsImageAndReopens(@TempDir Path folder) throws Exception {
    Path image = folder.resolve("db.img");
    Map<String, ?> options = Map.of("createSize", 16 << 20, "maxSize", 1 << 30);
    try (FileSystem fs = FileSystems.newFileSystem(OnImage.uriOf(image), options);
        Connection db = connect(fs)) {
      execute(db, "create table item (id int primary key, data varbinary)");
      insert(db, 0, 800);
      execute(db, "delete from item where id >= 600");
      db.commit();
      execute(db, "shutdown compact");
    }
    assertThat(Files.size(image)).isGreaterThan(32 << 20);
    try (FileSystem fs = FileSystems.newFileSystem(OnImage.uriOf(image), Map.of());
        Image managed = Image.of(fs)) {
      assertThat(verifiedRows(fs)).isEqualTo(600);
      assertThat(managed.check()).isEmpty();
    }
  }

  @Test
  void afterAPowerCutHasWhatItForcedAndOnlyWholeTransactions() throws Exception {
    Set<Integer> counts = new TreeSet<>();
    try (FileSystem fs = MemoryImage.newFileSystem(Map.of("maxSize", 1 << 30));
        Connection db = connect(fs)) {
      execute(db, "create table item (id int primary key, data varbinary)");
      insert(db, 0, 100);
      execute(db, "checkpoint sync");
      insert(db, 100, 400);
      try (Image image = Image.of(fs)) {
        assertThat((Long) image.info().get("deviceBytes")).isGreaterThan(16 << 20);
      }
      for (int seed = 0; seed < 12; seed++) {
        try (FileSystem crashed = MemoryImage.afterPowerCut(fs, seed)) {
          counts.add(verifiedRows(crashed));
        }
      }
    }
    assertThat(counts)
        .hasSizeGreaterThan(3)
        .allMatch(count -> count >= 100 && count % ROWS_PER_COMMIT == 0);
  }
}
