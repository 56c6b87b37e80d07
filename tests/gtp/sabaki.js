// Drives an engine as Sabaki does, and prints what came back. The arguments are the engine's command.
const {ControllerStateTracker, Controller} = require('@sabaki/gtp')

async function main() {
  const controller = new Controller(process.argv[2], process.argv.slice(3))
  const tracker = new ControllerStateTracker(controller)
  const ask = async (name, ...args) => (await controller.sendCommand({name, args})).content
  const play = (...args) => ({name: 'play', args})
  const sent = []
  controller.on('command-sent', ({command}) => sent.push(command.name))
  controller.start()
  const [name] = await Promise.all(['name', 'version', 'protocol_version', 'list_commands'].map(each => ask(each)))

  const history = [{name: 'set_free_handicap', args: ['C3', 'G7']}, play('W', 'E5'), play('W', 'E4'), play('B', 'A1')]
  await tracker.sync({komi: 0.5, boardsize: [9, 9], history})

  const info = await new Promise(resolve => {
    controller.sendCommand({name: 'kata-analyze', args: ['B', '5']}, ({line}) => {
      if (line.startsWith('info ')) resolve(line)
    })
  })
  await ask('protocol_version')  // how Sabaki ends a stream
  const generated = await ask('kata-genmove_analyze', 'B', '5')

  await tracker.sync({history: history.slice(0, 3)})
  const board = await ask('gogui-rules_board')
  await controller.stop()
  console.log(JSON.stringify({name, info, generated, board, sent}))
}

main().catch(error => {
  console.error(error)
  process.exit(1)
})
