import game.Game;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.util.List;
import other.AI;
import other.GameLoader;
import other.context.Context;
import other.move.Move;
import other.topology.TopologyElement;
import other.trial.Trial;
import search.minimax.AlphaBetaSearch;
import utils.AIFactory;

/**
 * Lets Ludii's agents play Othello and Hex over GTP, with a1 at the top left.
 *
 * <pre>java -cp Ludii.jar LudiiBridge.java othello|hex alphabeta|uct|grave DEPTH|SIMULATIONS</pre>
 */
public final class LudiiBridge {
    private static final List<String> COMMANDS = List.of("protocol_version", "name", "version", "known_command",
            "list_commands", "quit", "boardsize", "clear_board", "komi", "play", "genmove");

    private final boolean hex;
    private final String agentName;
    private final int effort;
    private final AI[] agents = new AI[3]; // by Ludii's player numbers, 1 and 2
    private int size;
    private Game game;
    private Context context;

    private LudiiBridge(String gameName, String agentName, int effort) {
        this.hex = gameName.equals("hex");
        this.agentName = agentName;
        this.effort = effort;
    }

    public static void main(String[] arguments) throws Exception {
        if (arguments.length != 3 || !(String.join(" ", arguments)).matches("(othello|hex) (alphabeta|uct|grave) [1-9]\\d{0,8}")) {
            System.err.println("usage: LudiiBridge othello|hex alphabeta|uct|grave DEPTH|SIMULATIONS");
            System.exit(2);
        }
        PrintStream protocol = System.out;
        System.setOut(System.err); // Ludii prints as it pleases.
        LudiiBridge bridge = new LudiiBridge(arguments[0], arguments[1], Integer.parseInt(arguments[2]));
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        for (String line = input.readLine(); line != null; line = input.readLine()) {
            List<String> words = List.of(line.replaceAll("#.*", "").trim().toLowerCase().split("\\s+"));
            if (words.get(0).isEmpty()) {
                continue;
            }
            String id = words.get(0).matches("\\d+") ? words.get(0) : "";
            words = words.subList(id.isEmpty() ? 0 : 1, words.size());
            try {
                protocol.print("=" + id + " " + bridge.execute(words) + "\n\n");
            } catch (RuntimeException error) {
                protocol.print("?" + id + " " + String.valueOf(error.getMessage()).replaceAll("\\s+", " ") + "\n\n");
            }
            protocol.flush();
            if (words.equals(List.of("quit"))) {
                break;
            }
        }
        System.exit(0); // The agents' threads would keep the process alive.
    }

    private String execute(List<String> words) {
        switch (words.get(0)) {
            case "protocol_version": return "2";
            case "name": return "Ludii " + agentName;
            case "version": return Integer.toString(effort);
            case "known_command": return Boolean.toString(COMMANDS.contains(words.get(1)));
            case "list_commands": return String.join("\n", COMMANDS);
            case "quit": case "komi": return "";
            case "boardsize": load(Integer.parseInt(words.get(1))); return "";
            case "clear_board": start(); return "";
            case "play": play(player(words.get(1)), words.get(2)); return "";
            case "genmove": return generate(player(words.get(1)));
            default: throw new IllegalArgumentException("unknown command");
        }
    }

    private void load(int newSize) {
        if (newSize != size) {
            List<String> options = List.of("Board Size/" + newSize + "x" + newSize, hex ? "Swap Rules/Off" : "Start Rules/Fixed Start");
            Game loaded = GameLoader.loadGameFromName(hex ? "Hex.lud" : "Reversi.lud", options);
            // One option that Ludii does not know makes it drop them all, without a word.
            if (loaded == null || loaded.board().numSites() != newSize * newSize) {
                throw new IllegalArgumentException("unacceptable size");
            }
            game = loaded;
            size = newSize;
        }
        start();
    }

    private void start() {
        if (game == null) {
            load(hex ? 11 : 8);
            return;
        }
        context = new Context(game, new Trial(game));
        game.start(context);
        for (int player = 1; player <= 2; player++) {
            if (agents[player] != null) {
                agents[player].closeAI();
            }
            agents[player] = null;
        }
    }

    /** Ludii's number for a colour, which must be able to move once any forced pass is made. */
    private int player(String colour) {
        int player = colour.startsWith("b") ? 1 : 2;
        if (context == null) {
            start();
        }
        if (!context.trial().over() && context.state().mover() != player && find("pass") != null) {
            game.apply(context, find("pass"));
        }
        if (context.trial().over() || context.state().mover() != player) {
            throw new IllegalArgumentException("illegal move");
        }
        return player;
    }

    private String name(Move move) {
        if (move.isPass()) {
            return "pass";
        }
        TopologyElement cell = game.board().topology().cells().get(move.to());
        // Ludii's Hex rows run along our columns, and its Othello counts rows from the bottom.
        int column = hex ? size - 1 - cell.row() : move.to() % size;
        int row = hex ? cell.col() : size - 1 - move.to() / size;
        return (char) ('a' + column) + Integer.toString(row + 1);
    }

    private Move find(String vertex) {
        for (Move move : game.moves(context).moves()) {
            if (name(move).equals(vertex)) {
                return move;
            }
        }
        return null;
    }

    private void play(int player, String vertex) {
        Move move = find(vertex);
        if (move == null) {
            throw new IllegalArgumentException("illegal move");
        }
        game.apply(context, move);
    }

    private String generate(int player) {
        boolean alphaBeta = agentName.equals("alphabeta");
        if (agents[player] == null) {
            agents[player] = alphaBeta ? new AlphaBetaSearch() : AIFactory.createAI(agentName.equals("uct") ? "UCT" : "MC-GRAVE");
            agents[player].initAI(game, player);
        }
        Move move = agents[player].selectAction(game, new Context(context), -1, alphaBeta ? -1 : effort, alphaBeta ? effort : -1);
        String vertex = name(move);
        game.apply(context, move);
        return vertex;
    }
}
